from hingescreen.structures.formats.parsed_block import Header as Header  # RENAMED
from hingescreen.structures.formats.parsed_block import ParsedBlock as ParsedBlock  # RENAMED

Parsed = ParsedBlock  # RENAMED
