# KDIGO's complete definition of AKI in adults (Kidney Int Suppl 2012;2:1-138, section 2), within
# the first 7 days in the ICU. Use it with --configfile kdigo. The thresholds are in config.yaml.
staging:
  criteria: [creatinine, urine, dialysis]
  # 1.5, 2 or 3 times the lowest creatinine of the previous 7 days.
  baseline: rolling
  # A rise of 0.3 mg/dL within 48 hours is stage 1.
  use_rise: true
  # An acute rise to 4.0 mg/dL is stage 3 at any time.
  late_high_value: true
