/* igraph 0.10's uses of the symmetric driver, on graphs of the order given: igraph ORDER [GRAPH [TASK]].
 * A line for each case has its name, status, CPU seconds and results. The results are signed and
 * sorted so that larger is better, and a skipped eigenvalue shows as a smaller one. */
#include <igraph.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef enum { CENTRALITY, HUBS, COMMUNITIES, ADJACENCY, LAPLACIAN } kind;

static const struct task {
    const char *name;
    kind kind;
    igraph_eigen_which_position_t which;
    igraph_laplacian_spectral_embedding_type_t laplacian;
} TASKS[] = {
    {.name = "centrality", .kind = CENTRALITY, .which = IGRAPH_EIGEN_LA},
    {.name = "hubs", .kind = HUBS, .which = IGRAPH_EIGEN_LA},
    {.name = "communities", .kind = COMMUNITIES, .which = IGRAPH_EIGEN_LA},
    {.name = "adjacency_LM", .kind = ADJACENCY, .which = IGRAPH_EIGEN_LM},
    {.name = "adjacency_LA", .kind = ADJACENCY, .which = IGRAPH_EIGEN_LA},
    {.name = "adjacency_SA", .kind = ADJACENCY, .which = IGRAPH_EIGEN_SA},
    {"laplacian_SA", LAPLACIAN, IGRAPH_EIGEN_SA, IGRAPH_EMBEDDING_D_A},
    {"laplacian_LM", LAPLACIAN, IGRAPH_EIGEN_LM, IGRAPH_EMBEDDING_D_A},
    {"normalised_SA", LAPLACIAN, IGRAPH_EIGEN_SA, IGRAPH_EMBEDDING_I_DAD},
    {"normalised_LA", LAPLACIAN, IGRAPH_EIGEN_LA, IGRAPH_EMBEDDING_DAD},
};

static const char *only_graph, *only_task;

static igraph_error_t perform(const igraph_t *g, const struct task *task, igraph_vector_t *values) {
    igraph_integer_t n = igraph_vcount(g), k = n > 12 ? 5 : 2;
    igraph_arpack_options_t options;
    igraph_vector_t vector;
    igraph_vector_int_t members;
    igraph_matrix_t x, y;
    igraph_real_t value = NAN;
    igraph_error_t status;
    igraph_arpack_options_init(&options);
    igraph_vector_init(&vector, n), igraph_vector_int_init(&members, 0);
    igraph_matrix_init(&x, 0, 0), igraph_matrix_init(&y, 0, 0);
    if (task->kind == CENTRALITY) {
        status = igraph_eigenvector_centrality(g, &vector, &value, 0, 1, NULL, &options);
    } else if (task->kind == HUBS) {
        status = igraph_hub_score(g, &vector, &value, 1, NULL, &options);
    } else if (task->kind == COMMUNITIES) {
        status = igraph_community_leading_eigenvector(g, NULL, NULL, &members, n > 1000 ? 8 : n, &options, &value, 0,
                                                      NULL, NULL, NULL, NULL, NULL);
    } else if (task->kind == ADJACENCY) {
        status = igraph_adjacency_spectral_embedding(g, k, NULL, task->which, 1, &x, &y, values, &vector, &options);
    } else {
        igraph_laplacian_spectral_embedding_type_t type = igraph_is_directed(g) ? IGRAPH_EMBEDDING_OAP : task->laplacian;
        status = igraph_laplacian_spectral_embedding(g, k, NULL, task->which, type, 1, &x, &y, values, &options);
    }
    if (task->kind < ADJACENCY) igraph_vector_push_back(values, value);
    igraph_vector_destroy(&vector), igraph_vector_int_destroy(&members);
    igraph_matrix_destroy(&x), igraph_matrix_destroy(&y);
    return status;
}

static void run(const char *name, igraph_t *g) {
    for (const struct task *task = TASKS; task < TASKS + sizeof TASKS / sizeof *TASKS; task++) {
        if ((only_graph && strcmp(only_graph, name)) || (only_task && strcmp(only_task, task->name))) continue;
        if (igraph_is_directed(g) && task->kind != HUBS && task->which != IGRAPH_EIGEN_LM) continue;
        igraph_vector_t values;
        igraph_vector_init(&values, 0);
        igraph_rng_seed(igraph_rng_default(), 1);
        clock_t start = clock();
        igraph_error_t status = perform(g, task, &values);
        printf("case: %s %s %d %.6f", name, task->name, status, (double)(clock() - start) / CLOCKS_PER_SEC);
        if (task->which == IGRAPH_EIGEN_LM) igraph_vector_abs(&values);
        if (task->which == IGRAPH_EIGEN_SA) igraph_vector_scale(&values, -1);
        igraph_vector_sort(&values);
        for (int i = 0; !status && i < igraph_vector_size(&values); i++) printf(" %.12g", VECTOR(values)[i]);
        printf("\n");
        igraph_vector_destroy(&values);
    }
    igraph_destroy(g);
    igraph_rng_seed(igraph_rng_default(), 2);
}

static void run_tiny_graphs(void) {
    static const char *const famous[] = {"Zachary", "Petersen", "Bull", "Krackhardt_Kite", "Coxeter", "Meredith", "Tutte"};
    igraph_t g, one;
    for (int i = 0; i < 7; i++) igraph_famous(&g, famous[i]), run(famous[i], &g);
    igraph_ring(&g, 3, 0, 0, 0), run("path", &g);
    igraph_ring(&g, 100, 0, 0, 1), run("ring", &g);
    igraph_ring(&g, 30, 1, 0, 1), run("directed_ring", &g);
    igraph_star(&g, 50, IGRAPH_STAR_UNDIRECTED, 0), run("star", &g);
    igraph_star(&g, 50, IGRAPH_STAR_OUT, 0), run("directed_star", &g);
    igraph_full(&g, 30, 0, 0), run("complete", &g);
    igraph_kary_tree(&g, 121, 3, IGRAPH_TREE_UNDIRECTED), run("tree", &g);
    igraph_famous(&one, "Zachary"), igraph_disjoint_union(&g, &one, &one), run("twins", &g);
    igraph_destroy(&one);
}

int main(int argc, char **argv) {
    int n = argc > 1 ? atoi(argv[1]) : 0;
    if (n < 100) return fputs("usage: igraph ORDER [GRAPH [TASK]], with an order of 100 or more\n", stderr), 2;
    only_graph = argc > 2 ? argv[2] : NULL, only_task = argc > 3 ? argv[3] : NULL;
    igraph_set_error_handler(igraph_error_handler_ignore);
    igraph_rng_seed(igraph_rng_default(), 2);
    if (n <= 1000) run_tiny_graphs();
    igraph_t g;
    igraph_vector_int_t sides;
    igraph_erdos_renyi_game_gnm(&g, n, 8 * n, 0, 0), run("random", &g);
    igraph_erdos_renyi_game_gnm(&g, n, 8 * n, 1, 0), run("directed", &g);
    igraph_barabasi_game(&g, n, 1, 3, NULL, 1, 1, 0, IGRAPH_BARABASI_PSUMTREE, NULL), run("barabasi", &g);
    igraph_watts_strogatz_game(&g, 1, n, 4, 0.05, 0, 0), run("smallworld", &g);
    igraph_grg_game(&g, n, sqrt(5.0 / n), 0, NULL, NULL), run("geometric", &g);
    igraph_vector_int_init_int(&sides, 2, (int)sqrt(0.8 * n), (int)sqrt(1.25 * n));
    igraph_square_lattice(&g, &sides, 1, 0, 0, NULL), run("lattice", &g);
    igraph_vector_int_destroy(&sides);
    return 0;
}
