package org.synod.internal.simulation.world;

/** What the processes, the disks and the network of one run share. */
public final class World {
  private final Timeline timeline;
  private final Chance chance;
  private Conditions conditions;

  public World(Timeline timeline, Chance chance, Conditions conditions) {
    this.timeline = timeline;
    this.chance = chance;
    this.conditions = conditions;
  }

  public Timeline timeline() {
    return timeline;
  }

  public Chance chance() {
    return chance;
  }

  public Conditions conditions() {
    return conditions;
  }

  /** Ends the background trouble for good. */
  public void calm() {
    conditions = conditions.calmed();
  }

  /** A delay between half of {@code most} and all of it. */
  long around(long most) {
    return chance.generator().nextLong(most / 2, most + 1);
  }
}
