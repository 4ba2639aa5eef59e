# Every setting, with its default. Put the ones you change in a file of your own and pass it with
# --configfile. Mappings are merged with these defaults; a list replaces the default list whole.

# Your MIMIC-IV folder or DuckDB file; a relative path starts from the working directory.
mimic: null
# Your eICU copy, and a folder of your hospital's own tables. With all three null, the workflow
# makes a synthetic MIMIC-IV copy.
eicu: null
hospital: null

synthetic:
  stays: 8000
  seed: 0

cohort:
  min_age: 18
  # What eICU's age "> 89" counts as.
  age_over_89: 90
  # A table of the stays to take, in place of the condition to include: stay_id, and optionally
  # time_zero (a time, or hours from ICU admission) and stratum. Other column names are given as
  # {file: sepsis3.csv, time_zero: suspected_infection_time}, and several sources as
  # {mimic: ..., eicu: ...}. See docs/studies.md.
  stays: null
  # Names of the conditions below; include may be null. Exclusions apply in this order.
  include: acute_kidney_failure
  exclude: [end_stage_renal_disease, burn, renal_dialysis]
  # Match conditions by their "title" pattern, as the paper does, or by their ICD "code" ranges.
  match: title
  # Whether exclusions also look at the patient's earlier admissions.
  earlier_admissions: false
  # Whether to keep only each patient's earliest stay among those that pass the rules above.
  first_stay_only: false
  # title: a regular expression (RE2), in any letter case. ignore: text removed before matching.
  # diagnosis, history, treatment: the same for eICU, on the tables of those names.
  # admission: the same on eICU's apacheadmissiondx.
  # icd9, icd10: quoted codes or ranges. A code also matches all longer codes that start with it.
  conditions:
    acute_kidney_failure:
      title: acute kidney failure
      diagnosis: acute renal failure
      icd9: ["584"]
      icd10: ["N17"]
    end_stage_renal_disease:
      title: end stage renal disease
      diagnosis: end stage renal disease
      icd9: ["585.6"]
      icd10: ["N18.6"]
    burn:
      title: 'burn\b'
      ignore: '\bheartburn\b'
      diagnosis: '^burns/trauma\|burns\|'
      icd9: ["940-949"]
      icd10: ["T20-T32"]
    renal_dialysis:
      title: renal dialysis
      history: renal failure - (hemodialysis|peritoneal dialysis)
      treatment: '^renal\|dialysis\|.*for chronic renal failure'
      icd9: ["V45.1", "V56"]
      icd10: ["Z49", "Z91.15", "Z99.2"]

creatinine:
  # Items of MIMIC-IV's labevents. 52024 is whole-blood creatinine, from blood gas analysers.
  items: [50912, 52546]
  # Names in eICU's lab table, matched exactly.
  labnames: [creatinine]
  # Values outside these bounds, in mg/dL, are left out and counted.
  above: 0
  at_most: 150

# What is analysed: creatinine, any of the labs and vitals below, or a feature of feature_table.
features: [creatinine]
# Features taken relative to their first value, such as {creatinine: ratio, temperature: difference}.
relative: {}
# A long table of your own, with stay_id, feature, hours (from ICU admission) and value. It supplies
# the features that a source has no items for. Several sources are given as for cohort.stays.
feature_table: null

# Each lab is defined like creatinine, with its unit and any other spellings of it. Add your own.
labs:
  bun:
    {label: BUN, items: [51006], labnames: [BUN], unit: mg/dL, above: 0, at_most: 300}
  potassium:
    {label: Potassium, items: [50971], labnames: [potassium], unit: mEq/L, same_units: [mmol/L],
     above: 0, at_most: 10}
  bicarbonate:
    {label: Bicarbonate, items: [50882], labnames: [bicarbonate], unit: mEq/L, same_units: [mmol/L],
     above: 0, at_most: 60}
  lactate:
    {label: Lactate, items: [50813], labnames: [lactate], unit: mmol/L, above: 0, at_most: 50}
  platelets:
    {label: Platelets, items: [51265], labnames: [platelets x 1000], unit: K/uL, same_units: [K/mcL],
     above: 0, at_most: 2500}
  bilirubin:
    {label: Bilirubin, items: [50885], labnames: [total bilirubin], unit: mg/dL,
     above: 0, at_most: 100}
  sodium:
    {label: Sodium, items: [50983], labnames: [sodium], unit: mEq/L, same_units: [mmol/L],
     above: 90, at_most: 200}
  glucose:
    {label: Glucose, items: [50931], labnames: [glucose], unit: mg/dL, above: 0, at_most: 3000}
  leukocytes:
    {label: Leukocytes, items: [51301], labnames: [WBC x 1000], unit: K/uL, same_units: [K/mcL],
     above: 0, at_most: 1000}

# What is charted at the bedside. Add your own. Each lists what it takes from a table: items of
# MIMIC-IV's chartevents, "label|name" in eICU's nurseCharting, and columns of eICU's vitalPeriodic
# and vitalAperiodic. A hospital's tables hold it under its name. Its curve ends at ICU discharge.
#   above or at_least, and below or at_most: the bounds, after any conversion.
#   bin_hours: values are averaged within bins this long (default 1; 0 for no bins).
#   convert: the items, or units of a hospital's rows, that become (value - subtract) / divide.
#     If no number is within the bounds in both units, one under the wrong unit is read rightly.
#   parts: groups of items that are added up where one of each is charted at the same time.
#   ways: ways of measuring that could pass for subtypes, and are checked against them. Each may
#     have narrower bounds, at_least and at_most.
vitals:
  heart_rate:
    {label: Heart rate, unit: bpm, same_units: [/min, beats/min], above: 0, below: 300,
     chartevents: [220045], nursecharting: [Heart Rate|Heart Rate], vitalperiodic: [heartrate]}
  respiratory_rate:
    {label: Respiratory rate, unit: /min, same_units: [insp/min, breaths/min], above: 0, below: 70,
     chartevents: [220210, 224690], nursecharting: [Respiratory Rate|Respiratory Rate],
     vitalperiodic: [respiration], ways: [{name: from a ventilator, items: [224690]}]}
  spo2:
    {label: SpO2, unit: "%", above: 0, at_most: 100,
     chartevents: [220277], nursecharting: [O2 Saturation|O2 Saturation], vitalperiodic: [sao2]}
  temperature:
    {label: Temperature, unit: °C, same_units: [C, degC, Cel], above: 25, below: 46,
     chartevents: [223761, 223762, 226329, 227632, 227634],
     nursecharting: [Temperature|Temperature (C), Temperature|Temperature (F)],
     vitalperiodic: [temperature],
     convert: {items: [223761, Temperature|Temperature (F), °F, F, degF], subtract: 32, divide: 1.8},
     ways: [{name: in °F, items: [223761, °F, F, degF]},
            {name: by a catheter, items: [226329]},
            {name: by a cooling device, items: [227632, 227634]},
            {name: by a monitor's probe, items: [temperature], at_least: 32, at_most: 42}]}
  systolic_pressure:
    {label: Systolic pressure, unit: mmHg, above: 0, below: 400,
     chartevents: [220179, 220050, 225309],
     nursecharting: [Non-Invasive BP|Non-Invasive BP Systolic, Invasive BP|Invasive BP Systolic],
     vitalperiodic: [systemicsystolic], vitalaperiodic: [noninvasivesystolic],
     ways: [{name: by an arterial line,
             items: [220050, 225309, Invasive BP|Invasive BP Systolic, systemicsystolic]}]}
  diastolic_pressure:
    {label: Diastolic pressure, unit: mmHg, above: 0, below: 300,
     chartevents: [220180, 220051, 225310],
     nursecharting: [Non-Invasive BP|Non-Invasive BP Diastolic, Invasive BP|Invasive BP Diastolic],
     vitalperiodic: [systemicdiastolic], vitalaperiodic: [noninvasivediastolic],
     ways: [{name: by an arterial line,
             items: [220051, 225310, Invasive BP|Invasive BP Diastolic, systemicdiastolic]}]}
  mean_pressure:
    {label: Mean pressure, unit: mmHg, above: 0, below: 300,
     chartevents: [220181, 220052, 225312],
     nursecharting: [Non-Invasive BP|Non-Invasive BP Mean, Invasive BP|Invasive BP Mean,
                     MAP (mmHg)|Value, Arterial Line MAP (mmHg)|Value],
     vitalperiodic: [systemicmean], vitalaperiodic: [noninvasivemean],
     ways: [{name: by an arterial line, items: [220052, 225312, Invasive BP|Invasive BP Mean,
                                                Arterial Line MAP (mmHg)|Value, systemicmean]}]}
  gcs:
    {label: GCS, unit: points, at_least: 3, at_most: 15,
     chartevents: [220739, 223900, 223901],
     nursecharting: [Glasgow coma score|GCS Total, Score (Glasgow Coma Scale)|Value,
                     Glasgow coma score|Eyes, Glasgow coma score|Verbal, Glasgow coma score|Motor],
     parts: [[220739, Glasgow coma score|Eyes], [223900, Glasgow coma score|Verbal],
             [223901, Glasgow coma score|Motor]],
     ways: [{name: "with a verbal score of 1, as under intubation", value: 1,
             items: [223900, Glasgow coma score|Verbal]}]}
  # This one comes from the entries and weights that staging.urine defines.
  urine_output: {label: Urine output, unit: mL/kg/h, at_least: 0, at_most: 50, bin_hours: 6}

# The defaults are the paper's. For all of KDIGO, pass --configfile kdigo.
staging:
  # Any of creatinine, urine and dialysis. A stay takes its highest stage. With [], no stay is
  # staged, and the settings from baseline to rise_hours do not apply.
  criteria: [creatinine]
  # Curves and stages use the values from time zero to this hour, both ends included. Time zero is
  # ICU admission, unless cohort.stays gives another.
  window_hours: 168
  # Stays with fewer values are not analysed: of creatinine, or without staging of the first feature.
  min_values: 9
  # A stay with fewer values of another feature leaves the paper's test, but stays in the verdict.
  min_lab_values: 3
  # "first": the first value, which must lie within baseline_hours, as in the paper.
  # "rolling": the minimum of the previous rolling_hours, as in mimic-code.
  baseline: first
  baseline_hours: 48
  rolling_hours: 168
  # Multiples of the baseline that give S1, S2 and S3-2.
  stage1_ratio: 1.5
  stage2_ratio: 2.0
  stage3_ratio: 3.0
  # A value this high (mg/dL), this early, gives S3-1.
  high_value: 4.0
  high_value_hours: 48
  # KDIGO's rule that an acute rise to high_value at any later time gives stage 3. The rolling
  # baseline always has it.
  late_high_value: false
  # KDIGO's rule that a rise of 0.3 mg/dL within 48 hours gives S1: true, false or auto.
  # "auto" leaves it out with the first baseline, and applies it with the rolling one.
  use_rise: auto
  rise: 0.3
  rise_hours: 48
  # eICU can list a result again with a correction. True keeps the latest; false averages them.
  latest_revision: true
  # A hospital's results such as <0.2: limit (use the limit), half (half of a lower limit) or drop.
  # With null, such a result stops the run.
  detection_limit: null
  # Whether curves end at the first dialysis, which lowers creatinine. Stages use the whole window.
  cut_at_dialysis: false
  urine:
    # A mean rate (mL/kg/h) strictly below this, over exactly these hours, gives the stage.
    stage1_rate: 0.5
    stage1_hours: 6
    stage2_rate: 0.5
    stage2_hours: 12
    stage3_rate: 0.3
    stage3_hours: 24
    # No urine at all for this long gives stage 3 too.
    anuria_hours: 12
    # A longer gap between entries is unobserved.
    max_gap_hours: 12
    # Of a stay's weights within these bounds, in kg, the first within 20% of their median is used.
    min_weight: 30
    max_weight: 300
    # A larger entry, in mL, is left out and counted.
    max_volume: 100000
    # Items of MIMIC-IV's outputevents: ureteral stents (2), Foley, void, condom, suprapubic,
    # nephrostomy (2), straight catheter, ileoconduit, urine with irrigant (2), theatre and recovery.
    items: [226557, 226558, 226559, 226560, 226561, 226563, 226564, 226565, 226567, 226584,
            226566, 227489, 226627, 226631]
    # Irrigant put into the bladder, which is subtracted.
    irrigant_items: [227488]
    # Incontinence. The time since the previous entry is unobserved.
    unmeasured_items: [226713]
    # In eICU, the output cells whose label matches the first pattern and not the second.
    label_pattern: urin|foley|void|ureth|nephrostom|urostom|(condom|straight|indwelling) *cath
    ignore_pattern: count|occur|number|unmeasured|incont|stool|irrig|total
    # The other output cells that show an unmeasured void.
    unmeasured_pattern: "(urin|void).*(count|occur|number|unmeasured|incont|stool|irrig)|\
      (number|unmeasured|incont|stool).*(urin|void)|^incontinen(t|ce)( count| occurrence)?$|bladder irrig"
  dialysis:
    # Items of MIMIC-IV's procedureevents: haemodialysis, CRRT, CVVHD, peritoneal, CVVHDF and SCUF.
    # Catheters (224270) and filter changes (225436) are not dialysis.
    items: [225441, 225802, 225803, 225805, 225809, 225955]
    # eICU's treatment strings. The other branches under renal|dialysis are catheters and shunts.
    treatment_pattern: ^renal\|dialysis\|(hemodialysis|C [AV] V H|SLED|peritoneal dialysis|ultrafiltration)
    # eICU's flowsheet cells, as "section|label", in which any volume but 0 shows dialysis.
    cell_pattern: ^Dialysis \(ml\)|\|(hemodialysis|hemofiltration|peritoneal dialysis|ultrafiltrat|CRRT|CVVH|SLED)

# The groups of stays that are analysed, each a row of Table 1: stages, or without staging the strata
# of cohort.stays, alone or joined by "+"; or all. Without staging, the default is [all].
combinations: [S1, S2, S3-1, S3-2, S1+S3-1, S1+S3-2, S3-1+S3-2]

method:
  # hermite, bspline, fourier, legendre, or your own function as "module:name".
  basis: hermite
  n_basis: 3
  rho: 0.999
  # The ridge penalty lambda, or "cv" to choose it by cross-validation.
  ridge: 1.0e-7
  # Whether to analyse the logarithm of every feature.
  log: false
  # Exact: energy, ward, single, average, weighted, centroid, median, kmeans.
  # Sampled: complete, pam, or a scikit-learn class or a function as "module:name".
  clustering: energy
  # The arguments of that class or function.
  clustering_options: {}
  # "known" is the paper's test. "estimated" is the finite-sample test.
  covariance: known
  # The number of clusters, and the two to compare, numbered from the largest.
  n_clusters: 2
  pair: [1, 2]
  # "auto" samples only where there is no exact test; or "exact", or "sampler".
  inference: auto
  n_draws: 2000
  # Above a depth of 1, splits with p at most alpha are split again; see splits.csv.
  max_depth: 1
  alpha: 0.05
  random_state: 0

# Our own verdict on whether there are subtypes, and how many. It is not part of the paper.
subtypes:
  # The chance of finding subtypes where there are none, over all splits.
  alpha: 0.05
  # The kind of values: raw, log, bounded (such as a percentage), ordinal, count, or auto to choose
  # from the data. Or one for each feature, such as {creatinine: log, potassium: raw}.
  scale: auto
  # Any of age, sex and hospital. Their effect on the curves is removed before subtypes are sought.
  adjust: []
  # Splines per curve, and principal components kept: a number, or auto to choose from the data.
  # Too few splines can make a bent continuum look like subtypes.
  n_splines: auto
  n_components: auto
  max_subtypes: 8
  random_state: 0

# The latent classes that published studies fit, to be judged beside the verdict.
classes:
  # How many classes to fit: a number from 2 to 12, or auto to choose up to max_classes by BIC.
  fit: null
  max_classes: 6
  # The degree of each class's polynomial.
  degree: 2
  # none gives the group-based model. intercept, line and quadratic give growth mixtures.
  random: none
  # shared, or by_class for a variance of the measurement noise in each class.
  noise: shared
  # raw, log, or auto for the likelier.
  scale: raw
  # Random starts for each number of classes.
  n_starts: 20
  # A table of stay_id and class, such as another tool made from restricted/curves.parquet. Other
  # columns are named, or in a file with no header numbered: {file: mplus.dat, stay_id: 4, class: 3}.
  # Several sources are given as for cohort.stays.
  file: null
  random_state: 0

outcomes:
  # Outcomes count from this hour after time zero. With null, that is the window's end.
  landmark_hours: null
  # The risk of death is given by these days after time zero.
  death_days: [30, 365]
  # Any of age, sex, stratum, first_value (of the first feature) and, with staging,
  # baseline_creatinine; and any columns of covariates.file.
  covariates: [age, sex, stratum, baseline_creatinine]
  # The same kinds of name. Ratios are given within their levels, with a test of interaction.
  subgroups: []
  # The class with which the others are compared. With null, that is the first.
  reference: null
  # Give the ratios of the scores too, what they add to the covariates, and their validation.
  # Classes, subgroups and covariates.file imply this.
  scores: false

covariates:
  # A table by stay_id, or in MIMIC-IV by hadm_id; or a list of such tables, like
  # [{file: mimic4.db, table: first_day_sofa}, charlson.csv]. Name their columns in
  # outcomes.covariates or outcomes.subgroups. Several sources are given as for cohort.stays.
  file: null

replication:
  # A folder of saved models, or one such file, that stands in for the first source.
  model: null

# The three sections below run with the target "checks", or singly with targets of their own name.
stability:
  n_subsamples: 100
  # The share of patients in each subsample.
  fraction: 0.8
  random_state: 0

calibration:
  n_runs: 200
  # Where the simulated population is Gaussian: raw, log, or auto for the likelier.
  scale: auto
  random_state: 0

# Each variant overrides settings of cohort, creatinine, features, relative, labs, vitals, staging or
# method. Set one to null to remove it. Those below are left out where they cannot apply.
sensitivity:
  ward: {method: {clustering: ward}}
  log_creatinine: {method: {log: true}}
  finite_sample: {method: {covariance: estimated}}
  first_stay: {cohort: {first_stay_only: true}}
  code_ranges: {cohort: {match: code, earlier_admissions: true}}
  rolling_baseline: {staging: {baseline: rolling}}

# The target "simulations".
simulations:
  studies:
    - wald
    - flattening
    - type_one_error
    - power_by_size
    - power_by_difference
    - misspecification
    - visit_loss
    - heterogeneity
    - three_clusters
    - finite_sample
    - visits
    - subtypes
  # Follow the paper's "text", the authors' "scripts", or both.
  sources: [text, scripts]
  seed: 0
  # Jobs per study. The results do not depend on it.
  chunks: 4
  # Caps for a quick run. With null, each study has its full size.
  max_replicates: null
  max_subjects: null
