"""Why the coherent search took something in the data for what it did."""
