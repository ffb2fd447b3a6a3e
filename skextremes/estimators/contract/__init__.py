"""What the estimators share: base classes, mixins and descriptions of settings."""
