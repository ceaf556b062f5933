/* The change of voters: a file manager that opens knows of every put that an earlier one has
 * acknowledged, or ever will. It follows filemanager/membership/map_keeper.cpp and map_service.cpp.
 * Two file managers run at once, each may stop at any point, and a third may open at any time.
 * A set of disks is a bit mask.
 *
 * Planted errors: CHANGES_BEFORE_COMMIT, IGNORES_CATALOG. */
#define DISKS 3
#define MANAGERS 2
#define FIRST_VOTERS 3
#define MOST_CHANGES 3
#define COUNT(set) (((set) & 1) + ((set) >> 1 & 1) + ((set) >> 2 & 1))
#define IS_MAJORITY(set, of) (2 * COUNT((set) & (of)) > COUNT(of))

/* Of each disk. A version is 8 times its epoch, and a number. */
byte promised[DISKS], stored_version[DISKS], stored_voters[DISKS] = FIRST_VOTERS;
byte has_put;

byte changes;
byte acknowledged_in = 255;  /* The lowest epoch that has acknowledged the put. */
byte opened_without;         /* The highest epoch that has opened without knowing of it. */

inline may_claim(d) {
  if
  :: promised[d] < epoch ->
     promised[d] = epoch;
     joined = joined | 1 << d;
     knows = knows || (has_put >> d & 1);
     if
     :: stored_version[d] > version -> version = stored_version[d]; voters = stored_voters[d]
     :: else
     fi
  :: true
  fi
}

inline store_map(d) {
  d_step {
    is_open && promised[d] <= epoch && !(with_map >> d & 1) ->
    promised[d] = epoch; stored_version[d] = version; stored_voters[d] = voters;
    with_map = with_map | 1 << d
  }
}

inline store_put(d) {
  d_step {
    is_open && knows && promised[d] <= epoch && !(with_put >> d & 1) ->
    promised[d] = epoch; has_put = has_put | 1 << d;
    with_put = with_put | 1 << d
  }
}

#ifdef CHANGES_BEFORE_COMMIT
#define IS_COMMITTED true
#else
#define IS_COMMITTED IS_MAJORITY(with_map, voters)
#endif
#ifdef IGNORES_CATALOG
#define HAS_CATALOG(set) true
#else
#define HAS_CATALOG(set) (!knows || IS_MAJORITY(with_put, set))
#endif

inline change_voter(d) {
  d_step {
    is_open && changes < MOST_CHANGES && voters != 1 << d && IS_COMMITTED && HAS_CATALOG(voters) &&
    HAS_CATALOG(voters ^ 1 << d) ->
    changes++; version++; voters = voters ^ 1 << d; with_map = 0
  }
}

active [MANAGERS] proctype manager() {
  byte epoch = _pid + 1, version, voters = FIRST_VOTERS, joined, with_map, with_put;
  bool is_open, knows;
  /* One step will do for all its claims, as a claim only makes a disk refuse what comes later. */
  atomic {
    may_claim(0); may_claim(1); may_claim(2);
    is_open = IS_MAJORITY(joined, voters);
    opened_without = (is_open && !knows && epoch > opened_without -> epoch : opened_without);
    assert(opened_without <= acknowledged_in);
    joined = 0; version = 8 * epoch;
  }
  do
  :: store_map(0) :: store_map(1) :: store_map(2)
  :: change_voter(0) :: change_voter(1) :: change_voter(2)
  :: d_step { is_open && !knows -> knows = true }
  :: store_put(0) :: store_put(1) :: store_put(2)
  :: d_step {
       is_open && epoch < acknowledged_in && IS_MAJORITY(with_put, voters) ->
       acknowledged_in = epoch;
       assert(opened_without <= acknowledged_in)
     }
  od
}

/* It changes nothing, so every set of disks that it might hear can be tried in one step. */
hidden byte heard, disk, latest, its_voters;
active proctype successor() {
  do
  :: d_step {
       acknowledged_in != 255 ->
       for (heard : 1 .. 7) {
         latest = 0; its_voters = FIRST_VOTERS;
         for (disk : 0 .. DISKS - 1) {
           if
           :: (heard >> disk & 1) && stored_version[disk] > latest ->
              latest = stored_version[disk]; its_voters = stored_voters[disk]
           :: else
           fi
         }
         assert(!IS_MAJORITY(heard, its_voters) || (heard & has_put))
       }
       skip
     }
  od
}
