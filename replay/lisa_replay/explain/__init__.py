"""Why the matched filters took something in the data for what it did."""
