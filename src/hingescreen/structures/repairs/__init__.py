"""What programs do to coordinates, undone: other units, periodic cells and parked atoms."""
