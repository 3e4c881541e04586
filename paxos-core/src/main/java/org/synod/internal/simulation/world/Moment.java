package org.synod.internal.simulation.world;

/** Points in the middle of a process's work, at which a crash can be aimed. */
public enum Moment {
  SENT,
  WRITE_BEGUN,
  WRITE_SYNCED,
  BLOB_WRITTEN,
  BLOB_FINISHED,
  BLOB_DELETED,
  RARE_BRANCH,
  START_WORKING_CHOSEN,
  MEMBERSHIP_CHOSEN,
  APPLIED,
  RESTORING,
  RESTORED
}
