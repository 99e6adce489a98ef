"""What designs cost, and the search for the best one within a planner's bounds."""
