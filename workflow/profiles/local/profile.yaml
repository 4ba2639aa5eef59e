# One machine, with all its cores. To cap memory too, add --resources mem_mb=8000.
cores: all
rerun-incomplete: true
