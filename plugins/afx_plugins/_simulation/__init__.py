"""A 12-lead ECG of atrial fibrillation whose f-waves are known. It holds no method; the data sets call it."""
