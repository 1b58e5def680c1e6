"""The filters: from a background ensemble and observations to an analysis."""
