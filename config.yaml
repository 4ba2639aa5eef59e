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
  # Names of the conditions below. Exclusions apply in this order.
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

# The labs whose curves are analysed: creatinine, or any of those below.
features: [creatinine]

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

# The defaults are the paper's. For all of KDIGO, pass --configfile kdigo.
staging:
  # Any of creatinine, urine and dialysis. A stay takes its highest stage.
  criteria: [creatinine]
  # Curves and stages use the values from ICU admission to this hour, both ends included.
  window_hours: 168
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
  # Staged stays with fewer creatinine values are not analysed.
  min_values: 9
  # A stay with fewer values of another feature leaves the paper's test, but stays in the verdict.
  min_lab_values: 3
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

# The rows of Table 1.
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
  # Too few components can make a bent continuum look like subtypes.
  n_splines: auto
  n_components: auto
  max_subtypes: 8
  random_state: 0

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

# Each variant overrides settings of cohort, creatinine, features, labs, staging or method. Set one
# to null to remove it.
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
