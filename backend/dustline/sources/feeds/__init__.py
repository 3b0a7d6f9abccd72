"""Places where a plant puts its data: folders, SFTP and FTP servers, and historians.

Nothing in this package writes to, renames or deletes anything at the source.
"""
