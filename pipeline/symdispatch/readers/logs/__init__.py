"""Several series from one table: a log, and a load with what a plant needs beside it."""
