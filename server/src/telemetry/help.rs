//! The help text of each metric.

use metrics::{describe_counter, describe_gauge, describe_histogram};

pub(super) fn describe() {
    describe_histogram!("fbrs_solve_seconds", "Time to solve a step's QP, data update included.");
    describe_histogram!(
        "fbrs_turnaround_seconds",
        "Time from a sample's arrival until its reply is handed to the transport."
    );
    describe_histogram!(
        "fbrs_prepare_seconds",
        "Work done for a step before its sample came, for the steps that had any."
    );
    describe_histogram!(
        "fbrs_round_trip_seconds",
        "Time from sending a sample to having its reply, as the rig reports it."
    );
    describe_histogram!(
        "fbrs_arrival_jitter_seconds",
        "How much longer a sample took to arrive than the quickest recent one."
    );
    describe_histogram!(
        "fbrs_budget_used_ratio",
        "Waiting plus turnaround, as a share of the step's budget."
    );
    describe_histogram!("fbrs_solver_iterations", "Newton steps in a control step.");
    describe_counter!("fbrs_steps_total", "Samples received, by where their input came from.");
    describe_counter!(
        "fbrs_deadline_misses_total",
        "Steps that were late at the rig, and steps that were late or skipped at the server."
    );
    describe_counter!("fbrs_refused_inputs_total", "Samples, changes and models that were refused.");
    describe_counter!("fbrs_refused_loops_total", "Loops that could not be opened.");
    describe_counter!("fbrs_records_lost_total", "Steps that the flight recorder could not write.");
    describe_counter!("fbrs_trips_total", "Times that a loop lost control and went to its safe input.");
    describe_counter!("fbrs_sensor_faults_total", "Measurements that failed a check.");
    describe_counter!("fbrs_throttled_steps_total", "Steps after which a loop waited for spare capacity.");
    describe_counter!("fbrs_dropped_datagrams_total", "UDP datagrams that were not taken.");
    describe_gauge!("fbrs_last_trip_timestamp_seconds", "When a loop last tripped, or 0.");
    describe_gauge!(
        "fbrs_last_sensor_fault_timestamp_seconds",
        "When a measurement last failed a check, or 0."
    );
    describe_counter!("fbrs_lost_rigs_total", "Loops that ended without their rig closing them.");
    describe_gauge!("fbrs_last_lost_rig_timestamp_seconds", "When a loop last ended so, or 0.");
    describe_gauge!("fbrs_silent_loops", "Open loops whose rig has stopped sending samples.");
    describe_gauge!("fbrs_series_age_seconds", "How long this server has had the controller's series.");
    describe_gauge!("fbrs_worst_solve_seconds", "The longest solve of the last 75 s.");
    describe_gauge!("fbrs_worst_turnaround_seconds", "The longest turnaround of the last 75 s.");
    describe_gauge!("fbrs_worst_round_trip_seconds", "The longest round trip of the last 75 s.");
    describe_gauge!("fbrs_worst_budget_used_ratio", "The largest share of a budget used in the last 75 s.");
    describe_gauge!("fbrs_tripped_loops", "Open loops that have tripped.");
    describe_gauge!("fbrs_open_loops", "Control loops that are open.");
    describe_gauge!("fbrs_budget_seconds", "The budget of the latest step.");
    describe_gauge!("fbrs_load_cores", "Cores that the open loops need.");
    describe_gauge!("fbrs_capacity_cores", "Cores that loops may fill before new ones are refused.");
}
