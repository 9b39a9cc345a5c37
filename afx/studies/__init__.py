"""What a study works with: the measured cohort, splits by patient, and the fitted model."""
