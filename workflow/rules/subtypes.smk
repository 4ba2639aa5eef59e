# Our verdict on subtypes. Table 1 does not wait for it.


use rule job as verdict with:
    input:
        signature_of("subtypes"),
        compiled("verdict"),
        stays=f"{MAIN}/stays.parquet",
    output:
        summary=each_combination(f"{MAIN}/subtypes/{{combination}}.json"),
        labels=each_combination(f"{MAIN}/subtypes/{{combination}}.parquet"),
        model=each_combination(f"{MAIN}/models/{{combination}}.json"),
        fit=each_combination(f"{MAIN}/fits/{{combination}}.joblib"),
    log:
        f"{LOGS}/verdict.log",
    params:
        job="fitting_jobs:verdict",
        settings=plan.params("main", "subtypes"),
        combinations=settings["combinations"],
        window_hours=WINDOW_HOURS,
