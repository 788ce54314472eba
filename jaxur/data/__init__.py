"""The user's data as arrays: batches, frames, dates, long form and files."""
