# Lactate in sepsis, after Wei and others (2025), doi:10.3389/fpubh.2025.1610220. Use it with
# --configfile sepsis-lactate. docs/studies.md says how it differs from the published study.
cohort:
  # A list in cohort.stays takes the place of this diagnosis.
  include: sepsis
  exclude: []
  first_stay_only: true
  conditions:
    sepsis:
      title: sepsis|septicemia|septicemic|septic shock
      diagnosis: \|sepsis($|\|)|\|septic shock|due to sepsis
      icd9: ["038", "785.52", "995.91", "995.92"]
      icd10: ["A40", "A41", "R65.2"]
features: [lactate]
staging:
  criteria: []
  window_hours: 120
  min_values: 3
combinations: [all]
classes: {fit: 5, degree: 2, random: none}
outcomes: {death_days: [28]}
