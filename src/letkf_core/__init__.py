"""A fast Local Ensemble Transform Kalman Filter for any model and grid."""
