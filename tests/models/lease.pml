/* The lease: no two file managers hold it at once, whatever is delayed, lost or restarted.
 * It follows filemanager/membership/lease.cpp and nad_node/voter.hpp. Time passes in ticks.
 *
 * Planted errors: COUNTS_FROM_GRANT, FORGETS_AT_RESTART, RENEWS_WITH_TOO_FEW. */
#define DISKS 4
#define MAJORITY 3
#ifdef RENEWS_WITH_TOO_FEW
#define BLOCKING 1
#else
#define BLOCKING 2
#endif
#define LEASE 1
#define LAST_EPOCH 2
#define COUNT(set) (((set) & 1) + ((set) >> 1 & 1) + ((set) >> 2 & 1) + ((set) >> 3 & 1))

/* Of each disk: whom it obeys, in which epoch, and for how long it accepts no rival. */
byte obeys[DISKS], promised[DISKS], lent[DISKS];

/* Of each file manager. `asked` is what is left of the lease that it last asked for. */
byte epoch[2], asked[2], grants[2], held[2];
bool has_won[2];
byte epochs;

inline pass_time(left) { left = (left > 0 -> left - 1 : 0) }

/* A claim or a renewal arrives, however late. */
inline arrive(d) {
  atomic {
    epoch[me] > 0 && (epoch[me] == promised[d] ||
                      epoch[me] > promised[d] && (lent[d] == 0 || obeys[d] == me)) ->
    promised[d] = epoch[me];
    obeys[d] = me;
    lent[d] = LEASE;
    grants[me] = grants[me] | 1 << d
  }
}

active [2] proctype manager() {
  byte me = _pid;
  do
  :: atomic {  /* It begins a term. */
       epochs < LAST_EPOCH -> epochs++;
       epoch[me] = epochs; asked[me] = LEASE; grants[me] = 0; held[me] = 0; has_won[me] = false
     }
  :: atomic { epoch[me] > 0 -> asked[me] = LEASE; grants[me] = 0 }
  :: arrive(0) :: arrive(1) :: arrive(2) :: arrive(3)
  :: atomic {  /* The grants come back. */
       COUNT(grants[me]) >= (has_won[me] -> BLOCKING : MAJORITY) ->
#ifdef COUNTS_FROM_GRANT
       held[me] = LEASE;
#else
       held[me] = (asked[me] > held[me] -> asked[me] : held[me]);
#endif
       has_won[me] = has_won[me] || held[me] > 0;
       assert(held[0] == 0 || held[1] == 0)
     }
  od
}

inline restart(d) {
#ifdef FORGETS_AT_RESTART
  lent[d] = 0
#else
  lent[d] = LEASE
#endif
}

active proctype world() {
  do
  :: d_step {
       pass_time(lent[0]); pass_time(lent[1]); pass_time(lent[2]); pass_time(lent[3]);
       pass_time(asked[0]); pass_time(asked[1]); pass_time(held[0]); pass_time(held[1])
     }
  :: restart(0) :: restart(1) :: restart(2) :: restart(3)
  od
}
