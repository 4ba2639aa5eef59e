$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of config.yaml, after the user's own are merged into them.
$defs:
  - &section {type: object, additionalProperties: false}
  - &count {type: integer, minimum: 1}
  - &seed {type: integer, minimum: 0}
  - &hours {type: integer, minimum: 1, maximum: 8760}
  - &switch {type: boolean}
  - &share {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  - &level {type: number, exclusiveMinimum: 0, maximum: 100000}
  - &ratio {type: number, exclusiveMinimum: 1, maximum: 99}
  - &rate {type: number, minimum: 0.0001, maximum: 99}
  - &bound {type: number, minimum: -1000000000, maximum: 1000000000}
  - &weight {type: number, minimum: 0.1, maximum: 1000}
  - &text {type: string, minLength: 1}
  - &texts {type: array, minItems: 1, uniqueItems: true, items: *text}
  - &items {type: array, minItems: 1, uniqueItems: true, items: *count}
  - &path {type: [string, "null"], minLength: 1, description: a path}
  - &scale {enum: [auto, raw, log, bounded, ordinal, count]}
  - &count_or_auto
    anyOf: [*count, {const: auto}]
    description: a whole number of at least 1, or "auto"
  - &name
    type: string
    pattern: ^[A-Za-z][A-Za-z0-9_-]*$
    description: a name of letters, digits, hyphens and underscores
  - &codes
    type: array
    items:
      type: string
      pattern: ^[A-Za-z0-9.]+(-[A-Za-z0-9.]+)?$
      description: a code or a range in quotes, such as "0389" or "T20-T32"
  - &origins {type: array, minItems: 1, uniqueItems: true, items: {type: [integer, string]}}
  - &measure
    label: *text
    unit: {type: string}
    same_units: {type: array, items: *text}
    above: *bound
    at_least: *bound
    below: *bound
    at_most: *bound
    bin_hours: {type: number, minimum: 0, maximum: 8760}
    convert:
      type: [object, "null"]
      additionalProperties: false
      required: [items]
      properties: {items: *origins, subtract: *bound, divide: *level}
  - &table_keys {file: *text, table: *text}
  - &list_keys {<<: *table_keys, time_zero: *text, stratum: *text}
  - &column {type: [string, integer], minLength: 1, minimum: 1}
  - &class_keys {<<: *table_keys, stay_id: *column, class: *column}
  - &own_file {type: [string, object, "null"], minLength: 1, additionalProperties: false}
  - &own_table {<<: *own_file, properties: *table_keys}
  - &own_list {<<: *own_file, properties: *list_keys}
  - &own_classes {<<: *own_file, properties: *class_keys}
type: object
additionalProperties: false
properties:
  mimic: *path
  eicu: *path
  hospital: *path
  synthetic:
    <<: *section
    properties:
      stays: {type: integer, minimum: 10}
      seed: *seed
  cohort:
    <<: *section
    properties:
      min_age: {type: integer, minimum: 0}
      age_over_89: {type: integer, minimum: 90, maximum: 120}
      stays:
        <<: *own_file
        properties: {<<: *list_keys, mimic: *own_list, eicu: *own_list, hospital: *own_list}
      include: {<<: *name, type: [string, "null"]}
      exclude: {type: array, uniqueItems: true, items: *name}
      match: {enum: [title, code]}
      earlier_admissions: *switch
      first_stay_only: *switch
      conditions:
        type: object
        propertyNames: *name
        additionalProperties:
          <<: *section
          properties:
            title: *text
            diagnosis: *text
            admission: {type: [string, "null"], minLength: 1}
            history: *text
            treatment: {type: [string, "null"], minLength: 1}
            ignore: {type: [string, "null"], minLength: 1}
            icd9: *codes
            icd10: *codes
  creatinine:
    <<: *section
    properties:
      items: *items
      labnames: *texts
      above: {type: number, minimum: 0}
      at_most: *level
  features: {type: array, minItems: 1, uniqueItems: true, items: *name}
  relative:
    type: object
    propertyNames: *name
    additionalProperties: {enum: [null, difference, ratio], description: difference or ratio}
  feature_table:
    <<: *own_file
    properties: {<<: *table_keys, mimic: *own_table, eicu: *own_table, hospital: *own_table}
  labs:
    type: object
    propertyNames: &feature_name
      <<: *name
      not: {const: creatinine}
      description: >-
        a name of letters, digits, hyphens and underscores, other than "creatinine", which has a
        section of its own
    additionalProperties:
      <<: *section
      properties:
        <<: *measure
        items: *items
        labnames: *texts
  vitals:
    type: object
    propertyNames: *feature_name
    additionalProperties:
      <<: *section
      properties:
        <<: *measure
        chartevents: {type: array, uniqueItems: true, items: *count}
        nursecharting:
          type: array
          uniqueItems: true
          items: {type: string, pattern: .\|., description: a label and a name joined by "|"}
        vitalperiodic:
          type: array
          uniqueItems: true
          items:
            enum: [temperature, sao2, heartrate, respiration, cvp, etco2, systemicsystolic,
                   systemicdiastolic, systemicmean, pasystolic, padiastolic, pamean, icp]
        vitalaperiodic:
          type: array
          uniqueItems: true
          items:
            enum: [noninvasivesystolic, noninvasivediastolic, noninvasivemean, paop, cardiacoutput]
        parts: {type: array, items: *origins}
        ways:
          type: array
          items:
            <<: *section
            required: [name, items]
            properties: {name: *text, items: *origins, value: *bound, at_least: *bound,
                         at_most: *bound}
  staging:
    <<: *section
    properties:
      criteria: {type: array, uniqueItems: true, items: {enum: [creatinine, urine, dialysis]}}
      window_hours: *hours
      baseline: {enum: [first, rolling]}
      baseline_hours: *hours
      rolling_hours: *hours
      stage1_ratio: *ratio
      stage2_ratio: *ratio
      stage3_ratio: *ratio
      high_value: *level
      high_value_hours: *hours
      late_high_value: *switch
      use_rise: {enum: [auto, true, false]}
      rise: *level
      rise_hours: *hours
      min_values: *count
      min_lab_values: *count
      latest_revision: *switch
      detection_limit: {enum: [null, limit, half, drop], description: "limit, half or drop"}
      cut_at_dialysis: *switch
      urine:
        <<: *section
        properties:
          stage1_rate: *rate
          stage1_hours: *hours
          stage2_rate: *rate
          stage2_hours: *hours
          stage3_rate: *rate
          stage3_hours: *hours
          anuria_hours: *hours
          max_gap_hours: *hours
          min_weight: *weight
          max_weight: *weight
          max_volume: *level
          items: *items
          irrigant_items: {type: array, uniqueItems: true, items: *count}
          unmeasured_items: {type: array, uniqueItems: true, items: *count}
          label_pattern: *text
          ignore_pattern: *text
          unmeasured_pattern: *text
      dialysis:
        <<: *section
        properties:
          items: *items
          treatment_pattern: *text
          cell_pattern: *text
  combinations:
    type: array
    minItems: 1
    uniqueItems: true
    items:
      type: string
      pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,29}(\+[A-Za-z0-9][A-Za-z0-9_-]{0,29})*$
      description: >-
        all, or a stage (S1, S2, S3-1, S3-2) or a stratum as text, or several joined by "+"
  method:
    <<: *section
    properties:
      basis:
        type: string
        pattern: ^(hermite|bspline|fourier|legendre|[\w.]+:\w+)$
        description: hermite, bspline, fourier, legendre, or a function as "module:name"
      n_basis: *count
      rho: *share
      ridge:
        anyOf: [{type: number, minimum: 0}, {const: cv}]
        description: a number of at least 0, or "cv"
      log: *switch
      clustering:
        type: string
        pattern: ^(energy|ward|single|average|weighted|centroid|median|kmeans|complete|pam|[\w.]+:\w+)$
        description: >-
          energy, ward, single, average, weighted, centroid, median, kmeans, complete, pam,
          or a class or function as "module:name"
      clustering_options: {type: object}
      covariance: {enum: [known, estimated]}
      n_clusters: {type: integer, minimum: 2}
      pair: {type: array, minItems: 2, maxItems: 2, uniqueItems: true, items: *count}
      inference: {enum: [auto, exact, sampler]}
      n_draws: *count
      max_depth: *count
      alpha: *share
      random_state: *seed
  subtypes:
    <<: *section
    properties:
      alpha: *share
      scale:
        anyOf: [*scale, {type: object, propertyNames: *name, additionalProperties: *scale}]
        description: >-
          auto, raw, log, bounded, ordinal or count, or a mapping from features to one of these
      adjust: {type: array, uniqueItems: true, items: {enum: [age, sex, hospital]}}
      n_splines: *count_or_auto
      n_components: *count_or_auto
      max_subtypes: {type: integer, minimum: 2}
      random_state: *seed
  classes:
    <<: *section
    properties:
      fit:
        anyOf: [&classes {type: integer, minimum: 2, maximum: 12}, {enum: [null, auto]}]
        description: a whole number from 2 to 12, "auto" or null
      max_classes: *classes
      degree: {type: integer, minimum: 0, maximum: 5}
      random: {enum: [none, intercept, line, quadratic]}
      noise: {enum: [shared, by_class]}
      scale: {enum: [raw, log, auto]}
      n_starts: *count
      file:
        <<: *own_file
        properties:
          {<<: *class_keys, mimic: *own_classes, eicu: *own_classes, hospital: *own_classes}
      random_state: *seed
  outcomes:
    <<: *section
    properties:
      landmark_hours: {<<: *hours, type: [integer, "null"]}
      death_days: {type: array, uniqueItems: true, items: {<<: *count, maximum: 3650}}
      covariates: &columns {type: array, uniqueItems: true, items: *name}
      subgroups: *columns
      reference: {type: [string, integer, "null"]}
      scores: *switch
  covariates:
    <<: *section
    properties:
      file:
        <<: &own_tables {<<: *own_table, type: [string, object, array, "null"], items: *own_table}
        properties: {<<: *table_keys, mimic: *own_tables, eicu: *own_tables, hospital: *own_tables}
  replication:
    <<: *section
    properties:
      model: *path
  stability:
    <<: *section
    properties:
      n_subsamples: *count
      fraction: *share
      random_state: *seed
  calibration:
    <<: *section
    properties:
      n_runs: *count
      scale: {enum: [auto, raw, log]}
      random_state: *seed
  sensitivity:
    type: object
    propertyNames:
      <<: *name
      not: {const: main}
      description: a name of letters, digits, hyphens and underscores, other than "main"
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        cohort: {type: object}
        creatinine: {type: object}
        features: {type: array}
        relative: {type: object}
        labs: {type: object}
        vitals: {type: object}
        staging: {type: object}
        method: {type: object}
  simulations:
    <<: *section
    properties:
      studies:
        type: array
        minItems: 1
        uniqueItems: true
        items:
          enum:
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
      sources: {type: array, minItems: 1, uniqueItems: true, items: {enum: [text, scripts]}}
      seed: *seed
      chunks: *count
      max_replicates: {type: [integer, "null"], minimum: 1}
      max_subjects: {type: [integer, "null"], minimum: 100}
