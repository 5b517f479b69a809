"""What every model must do, tested on simulated cells: ours and anyone else's alike."""
