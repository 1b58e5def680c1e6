"""What release 0b38951 offered, held against today's code.

`records/` was written from that release by `record.py`. When a test here fails, mend the code: a
record changes only to cover more of the same release.
"""
