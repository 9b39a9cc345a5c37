"""From one ECG to one row of features. Nothing here sees a label or a patient."""
