"""The vector error-correction model: its estimation, dynamics and restrictions."""
