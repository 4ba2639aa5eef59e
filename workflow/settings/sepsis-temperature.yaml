# Temperature in sepsis, after Bhavani and others (2019), doi:10.1164/rccm.201806-1197OC. Use it with
# --configfile sepsis-temperature. docs/studies.md says how it differs from the published study.
cohort:
  # A list in cohort.stays takes the place of this diagnosis.
  include: sepsis
  exclude: []
  first_stay_only: true
  conditions:
    sepsis:
      title: sepsis|septicemia|septicemic|septic shock|shock, septic
      diagnosis: \|sepsis($|\|)|\|septic shock|due to sepsis
      admission: ^sepsis
      # The codes whose titles match the pattern above.
      icd9: ["003.1", "020.2", "022.3", "038", "054.5", "670.2", "771.81", "785.52", "995.91",
             "995.92", "998.02"]
      icd10: ["A02.1", "A20.7", "A22.7", "A26.7", "A32.7", "A40", "A41", "A42.7", "A54.86", "B37.7",
              "O03.37", "O03.87", "O04.87", "O07.37", "O08.82", "O85", "O86.04", "P36", "R65.2",
              "T81.12", "T81.44"]
features: [temperature]
staging:
  criteria: []
  window_hours: 72
  min_values: 6
combinations: [all]
classes: {fit: 4, degree: 2, random: none}
outcomes: {death_days: [28]}
