"""What is drawn of a protein, a pair or an assembly, on the page and in viewer files alike."""
