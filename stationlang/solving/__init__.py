"""What planning and dispatching share: the time budget, linear models and their backends."""
