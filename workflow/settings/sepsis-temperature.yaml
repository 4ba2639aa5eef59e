# Temperature in sepsis, after Bhavani and others (2019), doi:10.1164/rccm.201806-1197OC. Use it with
# --configfile sepsis-temperature. docs/studies.md says how it differs from the published study.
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
features: [temperature]
staging:
  criteria: []
  window_hours: 72
  min_values: 6
combinations: [all]
classes: {fit: 4, degree: 2, random: none}
outcomes: {death_days: [28]}
