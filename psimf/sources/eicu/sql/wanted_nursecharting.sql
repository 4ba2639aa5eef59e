SELECT split_part(unnest($nursecharting::VARCHAR[]), '|', 1)
