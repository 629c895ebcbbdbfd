"""One model of the data: noise plus binaries, glitches and lines, and the moves that change it."""
