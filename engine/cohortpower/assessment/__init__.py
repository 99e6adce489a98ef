"""What a study gives as it stands: its power, whether its test holds, its bias and its findings."""
