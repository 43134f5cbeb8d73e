"""The public archives: their ids, mirrors and holdings, and downloads into the cache."""
