"""`afx view`: a page on this machine for looking at recordings and correcting them."""
