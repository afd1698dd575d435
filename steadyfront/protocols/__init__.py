"""The shared vocabulary: variables, problems, study files, results, wire messages and errors."""
