"""What the rules need to plan a job, and what a job needs to start."""
