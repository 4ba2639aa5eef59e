SELECT unnest($chartevents::BIGINT[])
