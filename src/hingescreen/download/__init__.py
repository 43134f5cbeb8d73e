"""Ids, mirrors, downloads, their cache, and the holdings lists."""
