# Your changes to the defaults, which `psimf run --print-config` lists.
# A workflow deployed with Snakedeploy reads this file. In a checkout, give it with --configfile.
mimic: null
