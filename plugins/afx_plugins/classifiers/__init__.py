"""scikit-learn estimators for the classify study."""
