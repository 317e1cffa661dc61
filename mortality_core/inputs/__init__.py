"""The kinds of input that a user can bring, and the one path by which each is read.

Every kind goes the same way: bytes, a reading, its questions, a review, and the store.

    kinds       declares each kind. A new kind of upload is one more class there, and needs nothing else
    kind        says what a declaration holds
    attempt     reads files, and takes the proposals of the reader's questions
    review      holds what a page and the API show of a reading, and stores it as JSON
    forms       makes the controls in which a page takes the answers, from their declarations
    columns     reads records and books column by column, for their review
    tables      says what was made of a mortality table, for its review
    archive     writes a table and its facts into a zip archive
"""
