"""Every constant that trades the solver's speed against the quality of its designs.

None of them decides whether a design keeps its limits; the audit does that. They were chosen on
random topologies at the paper's values, and on the cases of `benchmarks/wide_cases.py` with seeds
below 200, and on those of `benchmarks/fresh_cases.py`.
docs/search.md explains the terms, and how to check a change.

*Work* is counted in slots solved. The *cost scale* is `Limits.cost_scale`, in joules.
"""

# --- One slot, and the nodes' prices (slot.py, allocation.py) ---

CORNER_WIDTH = 1e-4  # share of the rate over which the processor's and the power's cap are blended
SLOT_ACCURACY = 5.0  # of a slot's rate, against the accuracy of the demands
SETTLED_PRICE_STEP = 0.01  # a price is settled only once its Newton step is below this share
UNCAPPED_SLACK = 10.0  # this step and the demand's miss may be so much larger if no slot is capped
PRICE_STEP_FACTOR = 10.0  # a Newton step changes a price by at most this factor
BISECT_EVERY = 8  # of the Newton steps on a bracketed price, one in so many is a bisection

# --- Real radios and aircraft (reception.py, terms.py) ---

# Where a slot at a node's least ratio is all or nothing, a thin load is this much cheaper.
FLOOR_SMOOTHING = 0.02
RANGE_SCALE = 0.5  # of the usual way between two nodes; a distance out of range is a share of this
RANGE_MARGIN = 4e-5  # of that scale, so that a finite penalty keeps a path within the true range
FLAT_TENSION = 1e-3  # of a step's cost, between hovering and top speed, for a measured curve

# --- One schedule (descent.py, flight.py) ---

# The penalty parameter of each kind of limit, against that of the demands.
SPEED_PENALTY, BEND_PENALTY, BATTERY_PENALTY = 0.3, 0.1, 0.3
LEAST_SPARE_BATTERY = 0.02  # the battery's excess is measured against at least this share of it
# The demands' accuracy is this multiple of the descent's tolerance, within the two bounds.
DEMAND_ACCURACY, FINEST_ACCURACY, COARSEST_ACCURACY = 30.0, 1e-13, 3e-3
ARMIJO_SLOPE = 1e-3  # the share of its foreseen gain that a step must make
LEAST_BACKTRACK, MOST_BACKTRACK = 0.1, 0.5  # bounds on the factor that shortens a failed step
PRICE_PREDICTION_FACTOR = 2.0  # the prices follow a step of the path by at most this factor
# Levenberg damping: its factor and least value after an indefinite Hessian, and after a shortened
# step. It falls by the last factor after a full step that gains the given share of the decrement.
INDEFINITE_DAMPING_FACTOR, INDEFINITE_DAMPING = 6.0, 3e-3
BACKTRACK_DAMPING_FACTOR, BACKTRACK_DAMPING = 2.0, 1e-4
GOOD_STEP_GAIN, GOOD_STEP_DAMPING_FACTOR = 0.3, 4.0
# A descent ends if so many Newton decrements would not reach its cutoff. Damping shrinks the
# decrement, so above LIGHT_DAMPING it takes more, and only a descent of rough tolerance ends.
CUTOFF_DECREMENTS, DAMPED_CUTOFF_DECREMENTS = 2.0, 10.0
LIGHT_DAMPING, ROUGH_TOLERANCE = 1e-2, 1e-6
LAG_SHARE = 0.5  # it also ends if they are less than this share of its lag behind its goal,
MODEL_ERROR = 2.0  # or, if rough, after a step whose gain was foreseen within so many tolerances
DESCENT_STEPS = 60  # the most Newton steps, unless a caller says otherwise

# --- Local search (local_search.py, moves.py, shifting.py, assignment.py) ---

NEAR = 0.0015  # within this share of the cost scale from its goal, an iterate is worth every move
# As shares of that distance: a descent's tolerance, the least gain that counts, the least for a
# new incumbent, and the foreseen loss that a move of a near iterate may have.
MOVE_TOLERANCE, LEAST_GAIN, INCUMBENT_GAIN, TOLERATED_LOSS = 0.04, 0.01, 0.03, 0.5
# An iterate is given up if so many times a move's foreseen gain would not bring it near.
OPTIMISM = 1.7
MOVE_TRIES = 3  # failures of one kind of move before the next kind is tried
MOVE_STEPS = 40  # the most Newton steps after a move
BALANCE_CAUTION = 3.0  # each failed balancing multiplies its second-order losses by this
LEAST_REASSIGNMENT, LEAST_CYCLE = 2e-5, 1e-7  # least gains, as shares of the cost
SLOT_COUNT_EXPONENT = 3.0  # a node's cost falls about as this power of its slot count
SHORTFALL_PENALTY = 3.0  # capacity that is short by a share e costs this × the cost scale × e²/2
UNEVENNESS = 0.3  # a free path evens out a change of speed; this share of its curvature resists one
SMOOTHING_SLOTS = 3  # on a free path, a stretch's change of speed spreads over so many more slots
# A Taylor series stands in for solving a slot while its squared distance and its satellite rate
# stay within these shares. Those that are solved get the last accuracy.
TAYLOR_DISTANCE, TAYLOR_UPLINK, OFFER_ACCURACY = 0.2, 0.005, 0.03
MEMORY_SIZE = 4093  # schedules whose cost is remembered; a prime

# --- Simulated annealing (annealing.py) ---

# As a move of the local search: sweeps, the first temperature against the cost scale per slot,
# the shortfall's penalty against SHORTFALL_PENALTY, and the most elasticity of a node's price.
MOVE_SWEEPS, MOVE_TEMPERATURE, MOVE_SHORTFALL, MOVE_ELASTICITY = 80, 0.015, 2.0, 8.0
# As a kick. No one setting suits all scenarios, so each is drawn between the first number and its
# product with the second. The shortfall's penalty is against the cost scale.
KICK_SWEEPS = 400
KICK_TEMPERATURE, KICK_SHORTFALL, KICK_ELASTICITY = (0.03, 20.0), (2.0, 20.0), (3.0, 10.0)
COOLING = 1.2  # the temperature reaches 0 after 1/COOLING of the sweeps
HIGHEST_RISE = 8.0  # a rise of more temperatures is refused without a draw

# --- Iterated local search (iterated_search.py, kicks.py, surrogate.py, restarts.py) ---

# The share of each kind of kick, in the order of iterated_search.py. The ruggedness mixes the two.
SMOOTH_KICKS = (0.45, 0.15, 0.03, 0.0, 0.3, 0.02, 0.05)
RUGGED_KICKS = (0.13, 0.0, 0.09, 0.08, 0.12, 0.08, 0.5)
BINDING_BATTERY_KICKS = 0.2  # the least weight of the second where the battery has a multiplier
# As shares of the cost scale: how much worse an iterate may be and still be accepted, and how much
# worse a kicked iterate may start.
SMOOTH_THRESHOLD, RUGGED_THRESHOLD, KICK_CUTOFF = 0.001, 0.009, 0.04
MOST_DRIFT = 2.0  # an accepted iterate stays within so many thresholds of the best
LONGEST_RUN, MOST_CARRIED = 40, 5  # half stretches that one reordering spans, and that it carries
WHOLE_STRETCH_SHARE = 0.4  # of the single reorderings, those that split no stretch
SHAKES = 2  # random reorderings that begin a shaken kick; one more on the spring model
# Reorderings priced per half stretch, for at most the last number of those.
SINGLE_DRAWS, SHAKEN_SPRING_DRAWS, SHAKEN_LENGTH_DRAWS, MOST_HALVES = 6, 12, 20, 60
SURROGATE_CUTOFF = 1.1  # an order that costs this many times the best is not priced more exactly
# A start's points lie about START_SHARE of the way from the nodes' centre to each node. The share
# varies over START_SCATTER, and its part that all nodes have in common is mostly lower.
START_SHARE, START_SCATTER, START_SKEW = 0.8, 0.8, 0.3
TOUR_SWEEPS = 4  # of insertion and 2-opt, for a start's order

# --- The work of each step ---

TRIAL_WORK = 30  # for a schedule that is tried, beside one per slot
NEWTON_WORK, NEWTON_SLOT_WORK = 15, 1.8  # for a Newton step: once, and per slot
SHIFT_WORK, OFFER_WORK = 0.3, 0.4  # per slot, and per slot and node
SWEEP_WORK, ANNEALING_WORK = 0.15, 0.5  # per slot and sweep, and per slot and node
SPRING_WORK, LENGTH_WORK = 0.3, 0.06  # per half stretch that a surrogate prices

# --- Ruggedness and the budget (budget.py) ---

AT_LIMIT = 0.97  # a slot at this share of its highest rate counts as at its limit
# The ruggedness is the largest of: a·(0.3 + 2a) for the share a at the limit; 0.15 if the satellite
# link varies; 5·nodes/slots − 0.6, up to 0.5; and 0.3 if ln D ever rises twice as fast as ln r²,
# or if nodes have a range.
LIMIT_RUGGEDNESS, PASS_RUGGEDNESS, CROWD_RUGGEDNESS = (0.3, 2.0), 0.15, (5.0, 0.6, 0.5)
STEEP_RUGGEDNESS, STEEP_SLOPE = 0.3, 2.0
SMOOTH_UP_TO = 0.1  # the ruggedness up to which a landscape counts as smooth
ANNEALING_ABOVE = 0.5  # the ruggedness above which slots are reassigned by annealing
SMOOTH_BUDGET, RUGGED_BUDGET = 1.2e5, 2.2e6  # work, for a problem of the next line's size
USUAL_SLOTS, USUAL_NODES = 110, 10
LEAST_LENGTH, MOST_BREADTH = 0.5, 3  # bounds on the factors for slots and for nodes
BINDING_FLIGHT_FACTOR = 3.2  # where battery or speed bind, the order of the nodes matters more
FIXED_ROUTE_SHARE = 0.3  # of the rugged budget, for a route that leaves less to choose
# Where less than this share of the cost can be saved, the rugged budget falls with the square of
# the ratio, down to that of the second number.
FULL_STAKE, LEAST_STAKE = 0.02, 0.1
BUDGET_SLOPE = 2.0  # how fast the budget passes from smooth to rugged, per unit of ruggedness

# --- Multi-start and successive halving (search.py) ---

FIRST_SHARE = 0.3  # of the rough energy and of SOFT_PENALTY, before any iterate is known
FIRST_TOLERANCE, SEARCH_TOLERANCE = 1e-3, 2e-5  # of the first descent, and of those that rank
MOST_COST_SCALE = 2.0  # against the rough energy
# The penalty parameter against the cost scale: at first on a rugged landscape and on a smooth
# one, and at the most.
SOFT_PENALTY, FIRM_PENALTY, MOST_SEARCH_PENALTY = 60.0, 100.0, 3e5
LOWER_GAIN_PENALTY = 1500.0  # the least on a smooth landscape at a lower gain
# The penalty gap is probed at this multiple of the parameter, in so many Newton steps.
PROBE_FACTOR, PROBE_STEPS = 10.0, 30
LEAST_PENALTY_FACTOR, MOST_PENALTY_FACTOR = 2.0, 8.0  # of one rise of the parameter
# For each stage of the halving: its iterates, and the penalty gap that is allowed.
STAGES = ((6, 0.01), (3, 0.003), (2, 0.001), (1, 0.0005))
RUGGED_START_SHARE, SMOOTH_START_SHARE = 0.35, 0.65  # of the budget, for fresh starts
MOST_STARTS, MOST_FIXED_ROUTE_STARTS = 60, 3
START_HANDICAP = 0.02  # of the cost scale, times the ruggedness: how far behind a start may stay
LEADERS = 3  # iterates that are carried to a lower gain, and that may be finished
# On a smooth landscape, as shares of the cost scale: how far behind the best they may be to be
# carried, and how far below its cost the goal of the local search at a lower gain lies.
CARRIED_LAG, LOWER_GAIN_AIM = 0.005, 0.0017
WARM_SHARE = 0.15  # of the budget, for a search that starts from a design

# --- The short list (shortlist.py, solver.py, trace.py) ---

# Where the lower gains lie, and the share of the budget that each gets.
SMOOTH_GAINS = (1 / 3, 2 / 3)
RUGGED_GAINS = (1 / 64, 1 / 32, 1 / 18, 1 / 11, 1 / 7, 1 / 5, 1 / 3, 1 / 2, 3 / 4)
LOWER_GAIN_SHARE = 0.05
TRUSTED_GAP = 0.002  # the share by which the search may underrate its best schedule
# If it underrates more: the further searches, and the share of the budget and the iterates of each.
RETRIES, RETRY_SHARE, RETRY_ITERATES = 3, 0.25, 2
# Signs of a poor search: a finished iterate this share above its estimate, and a penalty parameter
# that had to rise to so many cost scales.
DOUBTFUL_GAP, TIGHT = 0.003, 5e3
BINDING_LAG = 0.05  # so is a flight limit that binds for an iterate within this share of the best
MOST_RESTARTS, AGREEMENT = 5, 0.001  # new searches that follow, until enough agree within a share
UNHEARD_EXCESS = 0.99  # an iterate that lacks this share of a node's data does not reach that node
HOPELESS_EXCESS = 0.05  # this far over a limit, no further search is worth its time
BOUND_TOLERANCE, BOUND_SLACK = 1e-6, 1e-5  # of the descent that bounds a listed schedule's energy
# The incumbents that are kept and that the trace shows, and its steps of the first descent.
KEPT_INCUMBENTS, TRACED_INCUMBENTS, TRACED_STEPS = 24, 8, 3
TRACE_TOLERANCE, TRACE_STEPS = 1e-4, 20  # of the descent that prices one at a design's gain
TRACE_EXCESS = 0.01  # an incumbent this far over a limit has no energy to speak of

# --- The method of multipliers (finish.py) ---

AIMED_EXCESS, ACCEPTED_EXCESS = 1e-10, 1e-7  # the second holds once progress stops
LEAST_FINISH_PENALTY, MOST_FINISH_PENALTY = 3e3, 1e11  # against the cost scale
FINISH_ROUNDS, FINISH_STEPS = 60, 200
# A round that leaves more than this share of the excess raises the parameter by the factor.
SLOW_PROGRESS, FINISH_PENALTY_FACTOR = 0.1, 5.0
# The descents' tolerance above and below the last excess.
EARLY_TOLERANCE, FINAL_TOLERANCE, EARLY_EXCESS = 1e-9, 1e-15, 1e-3
CUTOFF_SLACK = 1.01  # for the proximal terms, which are part of the cost but not of the energy

# --- An uncertain wind (reserve.py, finish.py) ---

WIND_SECTORS, WIND_RINGS = 8, 16  # of the grid on which the critical winds are found
WIND_BAND = 0.7  # they are exceeded with a chance within about this of ε, in natural logarithms
LEAST_WIND_SHARE = 0.02  # a sector with less of them is left out
WIND_ROUNDS = 10  # the most times that a finish is repeated with a new reserve
LEAST_WIND_FAILURE = 0.95  # of ε: where a limit binds, a finish ends between this and ε
WIND_CUTOFF_SLACK = 1.01  # for the reserve, which may yet fall

# --- Loitering (loitering.py) ---

# The descents that compare the patterns: tolerance, the most penalty against the cost scale, and
# Newton steps. The best pattern then gets the last number of steps for each that was tried.
LOITER_TOLERANCE, LOITER_PENALTY, LOITER_TRIAL_STEPS, LOITER_STEPS = 1e-6, 100.0, 40, 25
PROXIMAL_FACTOR = 2.0  # the proximal weight, against the negative curvature that it must outweigh
LOITER_TURN = 0.45  # the first circles use twice this share of the acceleration limit
