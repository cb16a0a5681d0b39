"""The table of other solvers' options: which of ours each stands for, if any."""

from __future__ import annotations

from functools import cached_property


class Peer:
    """Another solver. Each keyword is a meaning, and lists the solver's options that have it.

    tol, max_iter, time_limit, gap, abs_gap: stand for our option of that name.
    side_tol: a test beside the solver's main one, which can tighten `tol` but never loosens it.
    ignored: has no counterpart here.
    """

    def __init__(self, name: str, *, prefix: str = "", **options: str) -> None:
        self.name, self.prefix, self._options = name, prefix, options

    @cached_property
    def meanings(self) -> dict[str, str]:
        """The meaning of each option."""
        return {one: meaning for meaning, names in self._options.items() for one in names.split()}

    def meaning(self, option: str) -> str | None:
        """Return the meaning of an option, or None if this solver does not have it."""
        return self.meanings.get(option.removeprefix(self.prefix))


_SCS = Peer(
    "SCS",
    tol="eps eps_abs eps_rel",
    max_iter="max_iters",
    time_limit="time_limit_secs",
    ignored="""
        acceleration_interval acceleration_lookback acceleration_regularization
        acceleration_relaxation acceleration_type_1 adaptive_diag_scale adaptive_scale alpha cg_rate
        cudss eps_infeas gpu linear_solver log_csv_filename mkl normalize rho_x scale use_indirect
        write_data_filename
    """,
)
_ECOS = Peer(
    "ECOS",
    tol="abstol reltol feastol",
    max_iter="max_iters",
    gap="mi_rel_eps",
    abs_gap="mi_abs_eps",
    ignored="abstol_inacc feastol_inacc mi_int_tol mi_max_iters mi_verbose nitref reltol_inacc",
)
_CLARABEL = Peer(
    "Clarabel",
    tol="tol_gap_abs tol_gap_rel tol_feas",
    max_iter="max_iter",
    time_limit="time_limit",
    ignored="""
        chordal_decomposition_compact chordal_decomposition_complete_dual
        chordal_decomposition_enable chordal_decomposition_merge_method direct_kkt_solver
        direct_solve_method dynamic_regularization_delta dynamic_regularization_enable
        dynamic_regularization_eps equilibrate_enable equilibrate_max_iter equilibrate_max_scaling
        equilibrate_min_scaling input_sparse_dropzeros iterative_refinement_abstol
        iterative_refinement_enable iterative_refinement_max_iter iterative_refinement_reltol
        iterative_refinement_stop_ratio linesearch_backtrack_step max_step_fraction max_threads
        min_switch_step_length min_terminate_step_length pardiso_iparm pardiso_verbose
        presolve_enable reduced_tol_feas reduced_tol_gap_abs reduced_tol_gap_rel
        reduced_tol_infeas_abs reduced_tol_infeas_rel reduced_tol_ktratio
        static_regularization_constant static_regularization_enable
        static_regularization_proportional tol_infeas_abs tol_infeas_rel tol_ktratio
    """,
)
_OSQP = Peer(
    "OSQP",
    tol="eps_abs eps_rel",
    max_iter="max_iter",
    time_limit="time_limit",
    ignored="""
        adaptive_rho adaptive_rho_fraction adaptive_rho_interval adaptive_rho_tolerance alpha
        cg_max_iter cg_precond cg_preconditioner cg_tol_fraction cg_tol_reduction check_dualgap
        check_termination delta device eps_dual_inf eps_prim_inf linsys_solver polish
        polish_refine_iter polishing rho rho_is_vec scaled_termination scaling sigma solver_type
        warm_starting
    """,
)
_IPOPT = Peer(
    "Ipopt",
    prefix="OF_",  # asks Pyomo to pass an option through a file
    tol="tol",
    side_tol="constr_viol_tol dual_inf_tol compl_inf_tol",
    max_iter="max_iter maxit",
    time_limit="max_wall_time max_cpu_time",
    ignored="""
        accept_after_max_steps accept_every_trial_step acceptable_compl_inf_tol
        acceptable_constr_viol_tol acceptable_dual_inf_tol acceptable_iter acceptable_obj_change_tol
        acceptable_tol adaptive_mu_globalization adaptive_mu_kkt_norm_type
        adaptive_mu_kkterror_red_fact adaptive_mu_kkterror_red_iters
        adaptive_mu_monotone_init_factor adaptive_mu_restore_previous_iterate
        adaptive_mu_safeguard_factor alpha_for_y alpha_for_y_tol alpha_min_frac alpha_red_factor
        barrier_tol_factor bound_frac bound_mult_init_method bound_mult_init_val
        bound_mult_reset_threshold bound_push bound_relax_factor check_derivatives_for_naninf
        chi_cup chi_hat chi_tilde constr_mult_init_max constr_mult_reset_threshold
        constraint_violation_norm_type corrector_compl_avrg_red_fact corrector_type delta
        delta_y_max dependency_detection_with_rhs dependency_detector derivative_test
        derivative_test_first_index derivative_test_perturbation derivative_test_print_all
        derivative_test_tol diverging_iterates_tol epsilon_c eta_min eta_penalty eta_phi
        evaluate_orig_obj_at_resto_trial executable expect_infeasible_problem
        expect_infeasible_problem_ctol expect_infeasible_problem_ytol fast_des_fact
        fast_step_computation file_append file_print_level filter_margin_fact filter_max_margin
        filter_reset_trigger findiff_perturbation first_hessian_perturbation fixed_mu_oracle
        fixed_variable_treatment gamma_hat gamma_phi gamma_theta gamma_tilde grad_f_constant
        gradient_approximation halt_on_ampl_error hessian_approximation hessian_approximation_space
        hessian_constant honor_original_bounds hsllib inf_pr_output jac_c_constant jac_d_constant
        jacobian_approximation jacobian_regularization_exponent jacobian_regularization_value
        kappa_d kappa_sigma kappa_soc kappa_x_dis kappa_y_dis least_square_init_duals
        least_square_init_primal limited_memory_aug_solver limited_memory_init_val
        limited_memory_init_val_max limited_memory_init_val_min limited_memory_initialization
        limited_memory_max_history limited_memory_max_skipping limited_memory_special_for_resto
        limited_memory_update_type line_search_method linear_scaling_on_demand linear_solver
        linear_system_scaling ma27_ignore_singularity ma27_la_init_factor ma27_liw_init_factor
        ma27_meminc_factor ma27_pivtol ma27_pivtolmax ma27_print_level ma27_skip_inertia_check
        ma57_automatic_scaling ma57_block_size ma57_node_amalgamation ma57_pivot_order ma57_pivtol
        ma57_pivtolmax ma57_pre_alloc ma57_print_level ma57_small_pivot_flag ma77_buffer_lpage
        ma77_buffer_npage ma77_file_size ma77_maxstore ma77_nemin ma77_order ma77_print_level
        ma77_small ma77_static ma77_u ma77_umax ma86_nemin ma86_order ma86_print_level ma86_scaling
        ma86_small ma86_static ma86_u ma86_umax ma97_nemin ma97_order ma97_print_level ma97_scaling
        ma97_scaling1 ma97_scaling2 ma97_scaling3 ma97_small ma97_solve_blas3 ma97_switch1
        ma97_switch2 ma97_switch3 ma97_u ma97_umax magic_steps max_filter_resets
        max_hessian_perturbation max_refinement_steps max_resto_iter max_soc max_soft_resto_iters
        mehrotra_algorithm min_alpha_primal min_hessian_perturbation min_refinement_steps
        mu_allow_fast_monotone_decrease mu_init mu_linear_decrease_factor mu_max mu_max_fact mu_min
        mu_oracle mu_strategy mu_superlinear_decrease_power mu_target mult_diverg_feasibility_tol
        mult_diverg_y_tol mumps_dep_tol mumps_mem_percent mumps_mpi_communicator
        mumps_permuting_scaling mumps_pivot_order mumps_pivtol mumps_pivtolmax mumps_print_level
        mumps_scaling neg_curv_test_reg neg_curv_test_tol never_use_fact_cgpen_direction
        never_use_piecewise_penalty_ls nlp_lower_bound_inf nlp_scaling_constr_target_gradient
        nlp_scaling_max_gradient nlp_scaling_method nlp_scaling_min_value
        nlp_scaling_obj_target_gradient nlp_upper_bound_inf nu_inc nu_init num_linear_variables
        obj_max_inc obj_scaling_factor option_file_name outlev output_file pardiso_iter_coarse_size
        pardiso_iter_dropping_factor pardiso_iter_dropping_schur pardiso_iter_inverse_norm_factor
        pardiso_iter_max_levels pardiso_iter_max_row_fill pardiso_iter_relative_tol
        pardiso_iterative pardiso_matching_strategy pardiso_max_droptol_corrections pardiso_max_iter
        pardiso_max_iterative_refinement_steps pardiso_msglvl pardiso_order
        pardiso_redo_symbolic_fact_only_if_inertia_wrong
        pardiso_repeated_perturbation_means_singular pardiso_skip_inertia_check pardisolib
        pen_des_fact pen_init_fac pen_theta_max_fact penalty_init_max penalty_init_min penalty_max
        penalty_update_compl_tol penalty_update_infeasibility_tol perturb_always_cd perturb_dec_fact
        perturb_inc_fact perturb_inc_fact_first piecewisepenalty_gamma_infeasi
        piecewisepenalty_gamma_obj point_perturbation_radius print_advanced_options
        print_frequency_iter print_frequency_time print_info_string print_level
        print_options_documentation print_options_mode print_timing_statistics print_user_options
        quality_function_balancing_term quality_function_centrality
        quality_function_max_section_steps quality_function_norm_type
        quality_function_section_qf_tol quality_function_section_sigma_tol recalc_y
        recalc_y_feas_tol replace_bounds required_infeasibility_reduction
        residual_improvement_factor residual_ratio_max residual_ratio_singular
        resto_failure_feasibility_threshold resto_penalty_parameter resto_proximity_weight rho s_max
        s_phi s_theta sb sigma_max sigma_min skip_corr_if_neg_curv skip_corr_in_monotone_mode
        skip_finalize_solution_call slack_bound_frac slack_bound_push slack_move soc_method
        soft_resto_pderror_reduction_factor spral_cpu_block_size spral_gpu_perf_coeff
        spral_ignore_numa spral_max_load_inbalance spral_min_gpu_work spral_nemin spral_order
        spral_pivot_method spral_print_level spral_scaling spral_scaling_1 spral_scaling_2
        spral_scaling_3 spral_small spral_small_subtree_threshold spral_switch_1 spral_switch_2
        spral_switch_3 spral_u spral_umax spral_use_gpu start_with_resto suppress_all_output tau_min
        theta_max_fact theta_min theta_min_fact timing_statistics tiny_step_tol tiny_step_y_tol
        vartheta wantsol warm_start_bound_frac warm_start_bound_push warm_start_entire_iterate
        warm_start_init_point warm_start_mult_bound_push warm_start_mult_init_max
        warm_start_same_structure warm_start_slack_bound_frac warm_start_slack_bound_push
        warm_start_target_mu watchdog_shortened_iter_trigger watchdog_trial_iter_max writer_config
        wsmp_iterative
    """,
)
_HIGHS = Peer(
    "HiGHS",
    tol="""
        kkt_tolerance optimality_tolerance ipm_optimality_tolerance pdlp_optimality_tolerance
        primal_feasibility_tolerance dual_feasibility_tolerance primal_residual_tolerance
        dual_residual_tolerance
    """,
    max_iter="""
        ipm_iteration_limit simplex_iteration_limit pdlp_iteration_limit qp_iteration_limit
    """,
    time_limit="time_limit",
    gap="mip_rel_gap rel_gap",
    abs_gap="mip_abs_gap abs_gap",
    ignored="""
        allow_unbounded_or_infeasible allowed_cost_scale_factor allowed_matrix_scale_factor
        blend_multi_objectives centring_ratio_tolerance dual_simplex_cost_perturbation_multiplier
        dual_simplex_pivot_growth_tolerance dual_steepest_edge_weight_error_tolerance
        dual_steepest_edge_weight_log_error_threshold factor_pivot_threshold factor_pivot_tolerance
        glpsol_cost_row_location highs_analysis_level highs_debug_level hipo_block_size hipo_factor
        hipo_ordering hipo_parallel_forbid hipo_parallel_force hipo_parallel_type hipo_serial_blas
        hipo_system icrash icrash_approx_iter icrash_breakpoints icrash_dualize icrash_exact
        icrash_iterations icrash_starting_weight icrash_strategy iis_strategy iis_time_limit
        infinite_bound infinite_cost ipx_dualize_strategy keep_n_rows large_matrix_value
        log_dev_level log_file log_githash log_to_console lp_presolve_requires_basis_postsolve
        max_centring_steps max_dual_simplex_cleanup_level max_dual_simplex_phase1_cleanup_level
        mip_allow_cut_separation_at_nodes mip_allow_restart mip_detect_symmetry
        mip_feasibility_tolerance mip_heuristic_effort mip_heuristic_run_feasibility_jump
        mip_heuristic_run_rens mip_heuristic_run_rins mip_heuristic_run_root_reduced_cost
        mip_heuristic_run_shifting mip_heuristic_run_zi_round mip_improving_solution_file
        mip_improving_solution_report_sparse mip_improving_solution_save mip_ipm_solver
        mip_lifting_for_probing mip_lp_age_limit mip_lp_solver mip_max_improving_sols mip_max_leaves
        mip_max_nodes mip_max_stall_nodes mip_max_start_nodes
        mip_min_cliquetable_entries_for_parallelism mip_min_logging_interval mip_pool_age_limit
        mip_pool_soft_limit mip_pscost_minreliable mip_report_level
        mip_root_presolve_only mip_search_simulate_concurrency mps_parser_type_free
        no_unnecessary_rebuild_refactor objective_bound objective_target output_flag parallel
        pdlp_cupdlpc_restart_method pdlp_restart_strategy pdlp_ruiz_iterations pdlp_scaling_mode
        pdlp_step_size_strategy presolve_fm_obj_reformulation presolve_mode presolve_pivot_threshold
        presolve_reduction_limit presolve_remove_slacks presolve_rule_logging presolve_rule_off
        presolve_rule_test presolve_substitution_maxfillin
        primal_simplex_bound_perturbation_multiplier qp_allow_hot_start qp_nullspace_limit
        qp_regularization_value random_seed ranging read_basis_file read_solution_file
        rebuild_refactor_solution_error_tolerance restart_presolve_reduction_limit
        run_centring run_crossover simplex_crash_strategy simplex_dual_edge_weight_strategy
        simplex_dualize_strategy simplex_max_concurrency simplex_min_concurrency
        simplex_permute_strategy simplex_price_strategy simplex_primal_edge_weight_strategy
        simplex_scale_strategy simplex_strategy simplex_unscaled_solution_strategy
        simplex_update_limit small_matrix_value solution_file solve_relaxation solver
        start_crossover_tolerance test_qp_oracle timeless_log use_implied_bounds_from_presolve
        use_warm_start user_bound_scale user_objective_scale write_basis_file write_hessian_image
        write_iis_model_file write_matrix_image write_model_file write_model_to_file
        write_presolved_model_file write_presolved_model_to_file write_solution_style
        write_solution_to_file
    """,
)
# Of these solvers' many options, only the limits of a search for integers are known.
_SEARCHERS = Peer(
    "HiGHS, SCIP, Gurobi, CPLEX, GLPK, CBC",
    gap="mip_rel_gap limits/gap MIPGap mipgap ratioGap allowableFractionGap",
    abs_gap="mip_abs_gap limits/absgap MIPGapAbs absmipgap allowableGap",
    time_limit="limits/time TimeLimit",
)

CVXPY_PEERS = (_SCS, _ECOS, _CLARABEL, _OSQP, _SEARCHERS)
PYOMO_PEERS = (_IPOPT, _HIGHS, _SEARCHERS)
