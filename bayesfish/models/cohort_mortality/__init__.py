"""All about the cohort mortality model."""
