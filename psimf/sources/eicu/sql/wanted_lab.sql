SELECT unnest($lab_items::VARCHAR[])
