"""The simulator of flights in time. It is loaded, and compiled, only for a test with a policy.

simulator           sets a design up in its true conditions, and flies blocks of flights
noting              flies a few of them, and keeps their states on the way
stepping            takes flights on from one decision to the next, for callers in Python
own_policy          flies a user's policy, and checks its actions
route               restates the plan for the policies that follow it
kernels/records     the state, the action and the constants
kernels/channels    asks the world for a link's gain at a place and time
kernels/step        the physics: from a state and an action to the next state
kernels/policies    `plan` and `greedy`; kernels/guidance has their steering
kernels/feedback    `feedback`; kernels/scheduling is its radio
kernels/loop        flies whole flights; kernels/relay flies them a decision at a time
"""
