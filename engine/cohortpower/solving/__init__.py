"""What a study needs to reach its goal: a size, or an effect."""
