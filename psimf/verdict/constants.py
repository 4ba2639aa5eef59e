"""Every constant that bears on a false claim, with its reason. This module is quick to import.

Those of the search for a direction are not here: a held-out test is valid wherever it looks.
"""

# Fewer patients leave too few in the windows for any test to reject.
FEWEST_PATIENTS, FEWEST_IN_A_CLASS = 40, 10
# A score that the visits reveal less of is mostly noise, and takes the shape of the visits.
LEAST_RELIABILITY = 0.3
# If the recording hides this share of the first score's variance, the draws fill any gap.
TOO_COARSE = 0.1
# The k-th smallest of m p-values, times m / k, is a p-value under any dependence (Rueger 1978).
SPLITS, RANK = 15, 4
# A shallower dip is not counted, however many subjects there are: no model is that exact.
LEAST_DEPTH = 0.15
# A refined cut must correlate this well with a tested one, or it may lie in a chance dip.
SAME_CUT = 0.7
# Where the splits disagree, the verdict is reached again with this many other seeds.
OTHER_SEEDS = 4

# The allowance for bends was set on random continua. Between straight groups, chance and a
# slightly wrong direction give a bend under the first. The neighbours must span less than a bend.
LEAST_BEND, BEND_NEIGHBOURS = 0.16, 12
# Subjects are close within this share of the cross-section's spread. Less follows the noise.
CLOSE = 0.4
# A nearly empty middle window has no cross-section, so this many nearest subjects stand for it.
FEWEST_IN_THE_MIDDLE = 8
# The dip that a bend excuses grows by the first for each unit, up to the second. Less would split
# an injury whose peak comes on any day, as its late peaks pile up at the end of the follow-up.
DEPTH_PER_BEND, FULL_BEND = 1.4, 0.5
# The limit: no bend excuses a deeper dip. The sharpest continua tried came just short of it.
DEEPEST_BEND = 0.9

# GaussianMixture must be small enough to be nearly straight, and large enough to have a covariance.
FEWEST_PIECES, MOST_PIECES, SUBJECTS_PER_PIECE = 8, 16, 20
# Chains are apart if they have at most this share of the contacts of usual joined pieces.
THIN_CONTACT, CONTACT_NEIGHBOURS = 0.25, 8
# A tube holds this share of its two pieces. A continuum can curve out of it, and so thin by half.
TUBE_COVERAGE, TUBE_DEPTH = 0.9, 0.5
# Tubes seek deep gaps, so need little of alpha; and bent groups, which are skewed at this level.
TUBES_SHARE, SKEWED_P = 0.03, 0.01

# Two classes are shown to join if the density between them falls by less,
SHALLOW = 0.3
# and by less than it would between real classes: those this many SD apart in their latent curves.
REAL_SEPARATION = 6
# That null is estimated from the same subjects, so its test gets only this share of alpha.
NOISE_TESTS_SHARE = 0.2
# A class straddles a gap if this share of it surely lies on each side. Sure is this probability.
STRADDLING_SHARE, SURE = 0.1, 0.9
# The middle window keeps this share of the way from each class's median, or it would hold a hump.
BORDER_MARGIN = 0.2
# Noise or a small cohort is blamed for hiding real classes only if it costs a quarter of their SDs.
BLAMED_SEPARATION = 0.75 * REAL_SEPARATION
# Real classes that noise brings nearer than this many SD keep at best a slight dip between them.
NOISY_SEPARATION = 3.5
